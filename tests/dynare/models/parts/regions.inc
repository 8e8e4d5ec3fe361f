@#for r in regions
y_@{r} = rho*y_@{r}(-1) + e_@{r}
@#for other in regions - [r]
  + 0.05*y_@{other}(-1)
@#endfor
;
@#endfor
