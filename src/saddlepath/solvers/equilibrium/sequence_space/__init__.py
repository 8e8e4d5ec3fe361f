"""The aggregate dynamics of households that differ (Auclert, Bardóczy, Rognlie and Straub 2021)."""
