/* Comments of every kind, TeX names, tags, and keywords in any case.
   var ghost; */
VAR lambda $\lambda_{\%}$ (long_name='100% of // a; name'), in ${i/*n}$
    , class (long_name = 'output, real', unit='%'); % var ghost;
Varexo e $\varepsilon$;
parameters rho, Rho, pi, rho;
rho = 0.8; Rho = .3; // names keep their case
pi = 5d-1;
Model;
[name='law; of % motion', source='ours']
lambda = rho*lambda(-1) % a comment inside an equation;
       /* ; */ + e;
in - Rho*in(1) - lambda;
class = pi*in + // and another
  lambda(-1);
END;
SHOCKS; VAR e; STDERR 1D-2; End;
Stoch_Simul(ORDER=1, IRF=12, nograph, conditional_variance_decomposition=[1 4:8]) class, in;
