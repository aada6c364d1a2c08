"""The methods: a Problem in, a Schedule out. None imports another."""
