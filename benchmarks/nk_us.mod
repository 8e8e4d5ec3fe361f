// A small New Keynesian model. estimation.py writes its data.
var y pi r g z gdp inflation rate;
varexo e_g e_z e_m;
parameters beta tau kappa phi_pi phi_y rho_r trend pi_bar r_bar rho_g rho_z;
beta = 0.995; tau = 2; kappa = 0.3; phi_pi = 1.5; phi_y = 0.25; rho_r = 0.7;
trend = 0.5; pi_bar = 3; r_bar = 2; rho_g = 0.8; rho_z = 0.5;

model(linear);
y = y(+1) + g - g(+1) - (r - pi(+1) - z(+1))/tau;
pi = beta*pi(+1) + kappa*(y - g);
r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + phi_y*(y - g)) + e_m;
g = rho_g*g(-1) + e_g;
z = rho_z*z(-1) + e_z;
gdp = trend + y - y(-1) + z;
inflation = pi_bar + 4*pi;
rate = pi_bar + r_bar + 4*r;
end;

steady_state_model;
y = 0; pi = 0; r = 0; g = 0; z = 0;
gdp = trend; inflation = pi_bar; rate = pi_bar + r_bar;
end;

shocks;
var e_g; stderr 0.6;
var e_z; stderr 0.4;
var e_m; stderr 0.2;
end;

varobs gdp inflation rate;

estimated_params;
tau, gamma_pdf, 2, 0.5;
kappa, gamma_pdf, 0.3, 0.15;
phi_pi, gamma_pdf, 1.5, 0.25;
phi_y, gamma_pdf, 0.25, 0.15;
rho_r, beta_pdf, 0.7, 0.15;
trend, normal_pdf, 0.5, 0.2;
pi_bar, normal_pdf, 3, 1;
r_bar, 2, 0, 5, uniform_pdf, , , 0, 5;
rho_g, beta_pdf, 0.8, 0.1;
rho_z, beta_pdf, 0.5, 0.2;
stderr e_g, inv_gamma_pdf, 0.6, 0.5;
stderr e_z, inv_gamma_pdf, 0.4, 0.5;
stderr e_m, inv_gamma_pdf, 0.2, 0.5;
end;

estimation(datafile='us_nk.csv', mode_compute=0, mh_replic=0, prior_trunc=0, plot_priors=0,
    nograph);
