"""The forms that set a site up: the utility, its limits and rates, its industries, its mail and its meters."""
