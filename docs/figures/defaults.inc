.. Written by benchmarks/defaults.py.

.. csv-table:: False positives at p < 0.05, over 600 studies
   :header-rows: 1

   call,median,largest,studies with at most 7.5%,at p < 0.001: with at most 0.4%
   anova(),4.9%,10.4%,99.0%,99.5%
   a coefficient,4.8%,13.1%,99.7%,99.2%
   a table of contrasts,4.4%,13.5%,99.2%,98.8%

.. csv-table:: The worst eight
   :header-rows: 1

   study,truth,call,size
   "``y ~ arm + x + (x | id); 5+4 subjects, 1 times, 36 rows``","intercept 1.7, slope 1.2, rho 0.8, growth 1, noise 1, slope_on_x 0.96, spread 1:2.9",a table of contrasts,13.5%
   "``y ~ C(t) + drug; time='t', cov='auto'; 10 subjects, 2 times, 16 rows``","rho 0.8, growth 4, noise 1",a coefficient,13.1%
   "``y ~ arm + x + (x | id); 4+4 subjects, 1 times, 72 rows``","intercept 2.9, slope 1.9, rho 0.5, growth 1, noise 1, slope_on_x 0.88, spread 1:2.3",a table of contrasts,10.9%
   "``y ~ arm + x + (x | id); 5+4 subjects, 1 times, 140 rows``","rho 0.5, growth 1, noise 1, slope_on_x 0.65, spread 1:2",anova(),10.4%
   "``y ~ arm + x + (x | id); 5+4 subjects, 1 times, 140 rows``","rho 0.5, growth 1, noise 1, slope_on_x 0.65, spread 1:2",a table of contrasts,10.4%
   "``y ~ arm + x + (x | id); 3+4 subjects, 1 times, 112 rows``","intercept 1.2, slope 4.2, serial 1.8, rho 0.5, growth 1, noise 1, spread 2.3:1",a table of contrasts,9.1%
   "``y ~ arm * C(t) + (t | id); time='t'; 3+4+3 subjects, 5 times, 50 rows``","intercept 1.5, serial 1.4, rho 0.5, growth 4, noise 1, spread 2.8:1.6:1",anova(),8.2%
   "``y ~ C(t) + drug + (1 | id); 8 subjects, 3 times, 23 rows``","intercept 1.6, slope 2.2, serial 1.8, rho 0.95, growth 1, noise 1",anova(),8.2%

There was no answer in 0.00% of the replicates.
