"""Threads, memory, randomness and other foundations. It uses no other folder."""
