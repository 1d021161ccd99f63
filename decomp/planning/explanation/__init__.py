"""Defending a plan: what it saves, what each of its purchases and moves is worth, and what if demand differs."""
