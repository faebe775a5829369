export const ACTIONS = { post: "postneuronjson", ingest: "ingestneuronjson", delete: "deleteneuronjson" } as const;
