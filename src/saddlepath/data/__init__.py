"""Time series: readers, filters, moments, VARs and spectra. Knows no model."""
