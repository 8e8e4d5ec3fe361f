// It looks only backward, and its end is far from its path.
var s i;
varexo contact;
model;
s = s(-1) - contact*s(-1)*i(-1);
i = 0.45*i(-1) + contact*s(-1)*i(-1);
end;
initval; contact = 2.1; i = 1e-7; s = 1 - i; end;
endval; i = 0; s = 0; end;
shocks; var contact; periods 13:24; values 0.66; end;
perfect_foresight_setup(periods=52);
perfect_foresight_solver(tolf=1e-14, tolx=1e-14);
