# Dask's settings for a cluster that accepts connections only from holders of dask.key.
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: dask.crt
      scheduler: {cert: dask.crt, key: dask.key}
      worker: {cert: dask.crt, key: dask.key}
      client: {cert: dask.crt, key: dask.key}
  # Dask's web pages do not ask for the key, so these lines switch the pages off.
  scheduler: {http: {routes: []}}
  worker: {http: {routes: []}}
