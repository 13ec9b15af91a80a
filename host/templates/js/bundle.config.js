// The host supplies these modules, so they are left out of the bundle.
export default { external: [/^blob-path:/] };
