// Latin-1 bytes and CRLF.
// Política monetária, em Latin-1 e com CRLF.
@#define forte = 1
var y (long_name='produção');
varexo e;
parameters rho;
@#if forte
rho = 0.9; % persistência
@#endif
model;
y = rho*y(-1) + e;
end;
shocks; var e = 0.04; end;
stoch_simul(order=1);
