"""The Bellman equation itself: its assumptions, and guesses at its solution."""
