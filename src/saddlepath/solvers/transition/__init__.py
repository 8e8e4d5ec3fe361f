"""The sequence problem under perfect foresight."""
