// A New Keynesian model of Smets and Wouters' size: 40 variables, 7 shocks, 36 estimated
// parameters. It has habits, investment costs, sticky prices and wages, and a flexible-price twin.
@#define twins = ["", "_n"]
var inflation rate wage_markup cost
    tfp risk spending efficiency monetary price_push wage_push
    obs_output obs_consumption obs_investment obs_wage obs_hours obs_inflation obs_rate
    real_rate_n gap real_rate labour_share;
@#for x in twins
var output@{x} consumption@{x} investment@{x} capital@{x} services@{x} rent@{x} q@{x} hours@{x}
    wage@{x};
@#endfor
varexo e_tfp e_risk e_spending e_efficiency e_monetary e_price e_wage;
parameters alpha delta impatience aversion habit frisch adjustment utilisation fixed_cost
    calvo_p calvo_w index_p index_w on_inflation on_gap on_change inertia
    rho_tfp rho_risk rho_spending rho_efficiency rho_monetary rho_price rho_wage ma_price ma_wage
    spillover drift mean_inflation mean_hours;
alpha = 0.3; delta = 0.025; impatience = 0.25; aversion = 1.5; habit = 0.7; frisch = 2;
adjustment = 4; utilisation = 0.5; fixed_cost = 1.25; calvo_p = 0.6; calvo_w = 0.6;
index_p = 0.4; index_w = 0.5; on_inflation = 1.7; on_gap = 0.12; on_change = 0.12; inertia = 0.75;
rho_tfp = 0.9; rho_risk = 0.4; rho_spending = 0.9; rho_efficiency = 0.7; rho_monetary = 0.3;
rho_price = 0.85; rho_wage = 0.9; ma_price = 0.7; ma_wage = 0.8;
spillover = 0.5; drift = 0.4; mean_inflation = 0.7; mean_hours = 0;

model(linear);
# g = 1 + drift/100;
# b = g^(1 - aversion)/(1 + impatience/100);
# mean_rent = g/b - 1 + delta;
# replaced = 1 - (1 - delta)/g;
# invested = alpha*g*replaced/mean_rent;
# consumed = 0.82 - invested;
# h = habit/g;
@#for x in twins
@#if x == ""
@#define r = "real_rate"
@#else
@#define r = "real_rate_n"
@#endif
output@{x} = fixed_cost*(alpha*services@{x} + (1 - alpha)*hours@{x} + tfp);
services@{x} = capital@{x}(-1) + (1 - utilisation)/utilisation*rent@{x};
rent@{x} = wage@{x} + hours@{x} - services@{x};
capital@{x} = (1 - replaced)*capital@{x}(-1)
    + replaced*(investment@{x} + (1 + b)*g^2*adjustment*efficiency);
(1 + b)*investment@{x} = investment@{x}(-1) + b*investment@{x}(+1) + q@{x}/(g^2*adjustment)
    + (1 + b)*efficiency;
q@{x} = (mean_rent*rent@{x}(+1) + (1 - delta)*q@{x}(+1))/(mean_rent + 1 - delta) - @{r} + risk;
(1 + h)*consumption@{x} = h*consumption@{x}(-1) + consumption@{x}(+1)
    + (1 - 1/aversion)*(1 - alpha)/(1.5*consumed)*(hours@{x} - hours@{x}(+1))
    - (1 - h)/aversion*(@{r} - risk);
output@{x} = consumed*consumption@{x} + invested*investment@{x}
    + alpha*(1 - utilisation)/utilisation*rent@{x} + spending;
@#endfor
tfp = alpha*rent_n + (1 - alpha)*wage_n;
wage_n = frisch*hours_n + (consumption_n - h*consumption_n(-1))/(1 - h);
cost = alpha*rent + (1 - alpha)*wage - tfp;
wage_markup = wage - frisch*hours - (consumption - h*consumption(-1))/(1 - h);
(1 + b*index_p)*(inflation - price_push) = index_p*inflation(-1) + b*inflation(+1)
    + (1 - calvo_p)*(1 - b*calvo_p)/calvo_p/(10*fixed_cost - 9)*cost;
(1 + b)*(wage - wage_push) = wage(-1) + b*(wage(+1) + inflation(+1)) + index_w*inflation(-1)
    - (1 + b*index_w)*inflation - (1 - calvo_w)*(1 - b*calvo_w)/calvo_w/6*wage_markup;
rate = inertia*rate(-1) + (1 - inertia)*(on_inflation*inflation + on_gap*gap)
    + on_change*(gap - gap(-1)) + monetary;
real_rate = rate - inflation(+1);
gap = output - output_n;
labour_share = wage + hours - output;
tfp = rho_tfp*tfp(-1) + e_tfp;
risk = rho_risk*risk(-1) + e_risk;
spending = rho_spending*spending(-1) + e_spending + spillover*e_tfp;
efficiency = rho_efficiency*efficiency(-1) + e_efficiency;
monetary = rho_monetary*monetary(-1) + e_monetary;
price_push = rho_price*price_push(-1) + e_price - ma_price*e_price(-1);
wage_push = rho_wage*wage_push(-1) + e_wage - ma_wage*e_wage(-1);
@#for x in ["output", "consumption", "investment", "wage"]
obs_@{x} = drift + @{x} - @{x}(-1);
@#endfor
obs_hours = mean_hours + hours;
obs_inflation = mean_inflation + inflation;
obs_rate = 100*((1 + mean_inflation/100)*g/b - 1) + rate;
end;

steady_state_model;
obs_output = drift; obs_consumption = drift; obs_investment = drift; obs_wage = drift;
obs_hours = mean_hours; obs_inflation = mean_inflation;
obs_rate = 100*((1 + mean_inflation/100)*(1 + drift/100)^aversion*(1 + impatience/100) - 1);
end;

@#define shocks = ["tfp", "risk", "spending", "efficiency", "monetary", "price", "wage"]
@#define sizes = [0.45, 1.5, 0.5, 0.45, 0.25, 0.15, 0.25]
shocks;
@#for i in 1:7
var e_@{shocks[i]}; stderr @{sizes[i]};
@#endfor
end;

varobs obs_output obs_consumption obs_investment obs_wage obs_hours obs_inflation obs_rate;

estimated_params;
@#for i in 1:7
stderr e_@{shocks[i]}, inv_gamma_pdf, @{sizes[i]}, 2;
rho_@{shocks[i]}, beta_pdf, 0.6, 0.2;
@#endfor
@#for x in ["ma_price", "ma_wage", "index_p", "index_w", "utilisation"]
@{x}, beta_pdf, 0.5, 0.15;
@#endfor
@#for x in ["habit", "calvo_p", "calvo_w", "inertia"]
@{x}, beta_pdf, 0.65, 0.1;
@#endfor
alpha, normal_pdf, 0.3, 0.05;
impatience, gamma_pdf, 0.25, 0.1;
aversion, normal_pdf, 1.5, 0.35;
frisch, normal_pdf, 2, 0.7;
adjustment, normal_pdf, 4, 1.5;
fixed_cost, normal_pdf, 1.25, 0.12;
on_inflation, normal_pdf, 1.6, 0.25;
on_gap, normal_pdf, 0.12, 0.05;
on_change, normal_pdf, 0.12, 0.05;
spillover, normal_pdf, 0.5, 0.25;
drift, normal_pdf, 0.4, 0.1;
mean_inflation, gamma_pdf, 0.7, 0.1;
mean_hours, normal_pdf, 0, 2;
end;

estimated_params_init(use_calibration);
end;

estimation(datafile='simulated.csv', mode_compute=0, mh_replic=0, prior_trunc=0, plot_priors=0,
    nograph);
