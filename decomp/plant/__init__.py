"""The problem itself: instances, plans, their price, and a generator. No solver is involved."""
