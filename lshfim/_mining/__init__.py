"""The methods, and the calls that check their options, pick one and build the result."""
