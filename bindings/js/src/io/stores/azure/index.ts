export type { AzureOptions, TokenCredential } from "./accounts.js";
export { AzureStore } from "./store.js";
