.. Written by benchmarks/tables.py.

.. csv-table:: Size
   :header-rows: 1

   design,sigma,calibrated_box,modified_box,box,sandwich
   A,Identity,5.0%,5.0%,2.8%,4.5%
   A,CS,4.8%,4.3%,2.0%,5.1%
   A,AR1 0.2,5.1%,5.2%,3.0%,4.9%
   A,AR1 0.8,5.2%,6.8%,3.1%,6.4%
   A,Antedependence,5.4%,7.6%,4.3%,7.4%
   A,Unstructured,4.9%,6.2%,3.0%,6.2%
   A,QRE,5.3%,11.1%,4.7%,10.6%
   B,Identity,4.3%,4.9%,2.6%,5.1%
   B,CS,4.5%,4.8%,1.9%,4.6%
   B,AR1 0.2,4.1%,4.7%,2.6%,5.0%
   B,AR1 0.8,4.6%,6.2%,2.8%,5.7%
   B,Antedependence,4.8%,8.1%,4.0%,6.6%
   B,Unstructured,4.4%,6.0%,2.6%,5.2%
   B,QRE,5.9%,12.7%,5.4%,6.7%
   C,Identity,5.0%,6.2%,4.3%,2.7%
   C,CS,4.7%,5.4%,2.8%,2.9%
   C,AR1 0.2,4.9%,6.0%,4.0%,3.1%
   C,AR1 0.8,5.1%,5.5%,2.6%,2.1%
   C,Antedependence,4.7%,4.9%,2.6%,1.4%
   C,Unstructured,5.0%,5.4%,2.6%,2.3%
   C,QRE,5.2%,6.5%,1.6%,1.0%

.. csv-table:: Power
   :header-rows: 1

   design,sigma,calibrated_box,modified_box,box,sandwich
   A,Identity,97.2%,97.9%,96.1%,59.9%
   A,CS,97.4%,98.0%,95.5%,59.5%
   A,AR1 0.2,98.5%,99.2%,98.4%,60.5%
   A,AR1 0.8,99.2%,99.8%,99.3%,71.7%
   A,Antedependence,77.0%,84.7%,73.9%,73.1%
   A,Unstructured,86.0%,89.3%,77.4%,69.2%
   A,QRE,23.2%,37.4%,21.7%,83.3%
   B,Identity,94.4%,96.3%,93.0%,51.4%
   B,CS,91.6%,94.7%,89.2%,45.2%
   B,AR1 0.2,96.2%,98.0%,96.0%,52.3%
   B,AR1 0.8,96.3%,99.2%,97.2%,61.7%
   B,Antedependence,66.9%,78.0%,62.9%,59.9%
   B,Unstructured,70.8%,78.6%,60.9%,42.7%
   B,QRE,19.2%,33.4%,18.1%,55.8%
   C,Identity,83.0%,86.8%,82.4%,31.9%
   C,CS,83.3%,86.5%,79.9%,32.0%
   C,AR1 0.2,81.2%,85.4%,80.5%,30.0%
   C,AR1 0.8,57.0%,61.1%,49.2%,13.5%
   C,Antedependence,20.5%,20.8%,14.2%,3.8%
   C,Unstructured,13.6%,14.0%,7.9%,5.6%
   C,QRE,7.1%,8.3%,2.8%,1.1%
