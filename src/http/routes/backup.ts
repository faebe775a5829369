import type { Api } from "../route.js";

export const backupApi: Api = { name: "backup", summary: "What a backup reads.", prefix: "/api/backup", endpoints: [] };
