"""Why a plant has no plan, what would give it one, and what is probably a mistake in it."""
