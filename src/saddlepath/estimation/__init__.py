"""A model beside the data: comparisons, sweeps and moment matching."""
