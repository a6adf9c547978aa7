"""The steps of the level-wise methods: the join and the LSH filters."""
