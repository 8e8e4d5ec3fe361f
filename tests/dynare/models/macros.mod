@#ifndef regions
@#  define regions = ["N", "S", \\
                      "W"]
@#endif
@#define lags = 3 // a comment
@#define weight(i) = 1/(i + 1)
@#define flag
/* Directives work inside comments.
@#define hidden = 7/2
*/
@#for r in regions
var y_@{r};
varexo e_@{r};
@# endfor
var total;
parameters rho;
@#if lags > 3 || !defined(flag)
rho = 0.1;
@#elseif "S" in regions && length(regions) == 3
rho = @{hidden}/5;
@#else
rho = 0.2;
@# endif
model(linear);
@#include "parts/regions.inc"
total = 0
@#for (r, k) in regions*(1:lags) when k != 2
  + @{weight(k)}*y_@{r}(-@{k})
@#endfor
  + @{sum([i^2 for i in 1:4 when mod(i, 2) == 0])}*y_@{regions[1] + ""};
end;
shocks;
@#for i in 1:length(regions)
@#ifdef flag
var e_@{regions[i]}; stderr @{i/100};
@#endif
@#endfor
end;
stoch_simul;
