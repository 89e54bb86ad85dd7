.. Written by benchmarks/recommended.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   test,studies,median,largest,above 7.5%,above 10%,"of those, with no caution"
   CR2,148,4.6%,6.5%,0,0,0
   Kenward-Roger,120,4.5%,7.2%,0,0,0
   Satterthwaite,1,3.0%,3.0%,0,0,0
   conditional,331,5.0%,13.4%,3,2,0
   all,600,4.8%,13.4%,3,2,0

.. csv-table:: The worst ten
   :header-rows: 1

   study,term,truth,test,size,caution
   "``y ~ arm * C(t); time='t', weights='w', cov='ante1'; 19 subjects, 4 times, 76 rows``",arm:t,"serial 1.8, rho 0.5, growth 4, noise 1",conditional,13.4%,yes
   "``y ~ arm * C(t); time='t', weights='w', cov='id'; 28 subjects, 4 times, 112 rows``",arm:t,"intercept 2.1, serial 2.5, growth 4, noise 1",conditional,11.6%,yes
   "``y ~ arm * t; time='t', weights='w', cov='sample'; 16 subjects, 6 times, 96 rows``",arm:t,"slope 2.4, rho 0.5, growth 1, noise 1",conditional,9.2%,yes
   "``y ~ arm * C(t) + (1 | id); 12 subjects, 2 times, 358 rows``",arm:t,"slope 0.37, serial 0.6, rho 0.95, growth 1, noise 1",conditional,7.3%,no
   "``y ~ t + (t || id); time='t'; 3 subjects, 20 times, 20 rows``",t,"slope 4.9, rho 0.5, growth 2, noise 1",Kenward-Roger,7.2%,yes
   "``y ~ arm * t + (t || id); time='t'; 9 subjects, 45 times, 45 rows``",arm:t,"slope 3.6, serial 1.7, rho 0.8, growth 1, noise 1",Kenward-Roger,7.1%,yes
   "``y ~ arm + x + (x | id); 8 subjects, 1 times, 126 rows``",arm,"intercept 1.8, slope 2.5, serial 2.5, growth 1, noise 1, slope_on_x 0.35",Kenward-Roger,7.1%,yes
   "``y ~ C(t) + (1 | id/t); time='t'; 3 subjects, 2 times, 24 rows``",t,"serial 1.9, growth 2, noise 1",Kenward-Roger,6.5%,yes
   "``y ~ t + (t || id); 5 subjects, 33 times, 33 rows``",t,"intercept 1.6, slope 2.9, rho 0.5, growth 1, noise 1",Kenward-Roger,6.5%,yes
   "``y ~ arm * t + (t | id); time='t'; 66 subjects, 2 times, 132 rows``",arm:t,"intercept 1.3, rho 0.95, growth 1, noise 1",CR2,6.5%,no
