site_name: czca
site_description: Cross-zonal capacity allocation for balancing capacity
