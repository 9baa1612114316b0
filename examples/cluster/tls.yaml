# Dask's settings for a cluster that accepts only those who have dask.key.
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: dask.crt
      scheduler: {cert: dask.crt, key: dask.key}
      worker: {cert: dask.crt, key: dask.key}
      client: {cert: dask.crt, key: dask.key}
  # Dask's web pages ask for no key, so serve none.
  scheduler: {http: {routes: []}}
  worker: {http: {routes: []}}
