import { notInstalled } from "../../errors.js";
import { checkNoStandIn, type Variables } from "../../from-env.js";
import type { TokenCredential } from "./accounts.js";
import { AzureStore } from "./store.js";

async function defaultCredential(variables: Variables): Promise<TokenCredential> {
  let identity;
  try {
    identity = await import("@azure/identity");
  } catch (cause) {
    const instead = "set AZURE_STORAGE_CONNECTION_STRING or AZURE_STORAGE_KEY";
    throw notInstalled("@azure/identity", cause, instead);
  }
  const switches = ["AWS_EC2_METADATA_DISABLED", "NO_GCE_CHECK"];
  if (!switches.some((name) => variables(name)?.toLowerCase() === "true")) {
    return new identity.DefaultAzureCredential();
  }
  // The same ways, less the managed identity, which asks instance metadata.
  const first = variables("AZURE_FEDERATED_TOKEN_FILE")
    ? new identity.WorkloadIdentityCredential()
    : new identity.EnvironmentCredential();
  return new identity.ChainedTokenCredential(first, new identity.AzureCliCredential());
}

/** The store that the Azure variables describe. Accounts without a key or a SAS use Entra ID. */
export function azureFromEnv(variables: Variables): AzureStore {
  checkNoStandIn(variables);
  const account = variables("AZURE_STORAGE_ACCOUNT");
  let credential: Promise<TokenCredential> | undefined;
  return new AzureStore({
    connectionString: variables("AZURE_STORAGE_CONNECTION_STRING"),
    account,
    key: account && variables("AZURE_STORAGE_KEY"),
    sas: account && variables("AZURE_STORAGE_SAS_TOKEN"),
    credential: {
      getToken: async (...given) =>
        (await (credential ??= defaultCredential(variables))).getToken(...given),
    },
  });
}
