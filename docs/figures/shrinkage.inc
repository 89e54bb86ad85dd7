.. Written by benchmarks/shrinkage.py.

.. csv-table:: Risk under Stein's loss
   :header-rows: 1

   sigma,un,stein,chen,daniels_kass,daniels_kass_eigen
   Identity,2.54,0.96,0.33,1.58,1.82
   CS,2.54,1.3,0.33,1.61,1.92
   AR1 0.2,2.55,1.06,0.41,1.66,1.9
   AR1 0.8,2.46,1.62,1.09,1.81,2.09
   Antedependence,2.5,1.97,6.43,2.4,2.31
   Unstructured,2.5,2.0,6.18,2.31,2.31
   QRE,2.53,1.32,1.32,21.93,2.46

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   sigma,un,stein,chen,daniels_kass,daniels_kass_eigen
   Identity,4.8%,14.4%,6.2%,15.5%,14.0%
   CS,4.5%,11.2%,5.6%,17.4%,12.8%
   AR1 0.2,5.0%,13.0%,6.2%,15.1%,12.6%
   AR1 0.8,5.1%,13.4%,10.6%,15.8%,13.2%
   Antedependence,4.7%,16.6%,15.8%,12.0%,9.6%
   Unstructured,4.8%,16.6%,15.4%,9.7%,8.8%
   QRE,5.8%,12.7%,17.9%,4.6%,7.6%

.. csv-table:: Replicates without an estimate, in the worst covariance
   :header-rows: 1

   un,stein,chen,daniels_kass,daniels_kass_eigen
   0.0%,0.0%,0.0%,38.5%,0.0%
