"""The solution methods. Each takes a block and returns a witness with a proven bound."""
