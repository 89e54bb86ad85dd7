.. Written by benchmarks/responses_peers.py.

.. csv-table:: False positives for arm by day, in 200 studies of 4+4 x 4
   :header-rows: 1

   values,ours,substituted or transformed,survreg,glmer,glmmTMB,geeglm
   limit,3.5%,8.5%,63.0%,,,
   counts,9.0%,10.0%,,29.5%,17.0%,56.5%
   proportions,7.5%,8.5%,,19.5%,9.5%,38.5%
