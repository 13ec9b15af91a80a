using Workerd = import "/workerd/workerd.capnp";

const config :Workerd.Config = (
  services = [
    (name = "edge", worker = .worker),
    # "local" lets the endpoint be a server on this machine.
    (name = "internet", network = (allow = ["public", "local"], tlsOptions = (trustBrowserCas = true))),
  ],
  sockets = [(name = "http", address = "127.0.0.1:8787", http = (), service = "edge")],
);

const worker :Workerd.Worker = (
  modules = import "dist/modules.capnp".modules,
  compatibilityDate = "2026-12-01",
  bindings = [
    (name = "BUCKET", fromEnvironment = "BUCKET"),
    (name = "AWS_ENDPOINT_URL", fromEnvironment = "AWS_ENDPOINT_URL"),
    (name = "AWS_ACCESS_KEY_ID", fromEnvironment = "AWS_ACCESS_KEY_ID"),
    (name = "AWS_SECRET_ACCESS_KEY", fromEnvironment = "AWS_SECRET_ACCESS_KEY"),
    (name = "AWS_SESSION_TOKEN", fromEnvironment = "AWS_SESSION_TOKEN"),
    (name = "AWS_RESPONSE_CHECKSUM_VALIDATION", fromEnvironment = "AWS_RESPONSE_CHECKSUM_VALIDATION"),
  ],
);
