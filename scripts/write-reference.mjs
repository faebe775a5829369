import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { referencePages } from "../dist/http/description/reference.js";
import { ALL_APIS } from "../dist/http/routes/all.js";

rmSync("docs/api", { recursive: true, force: true });
mkdirSync("docs/api");
for (const [name, text] of referencePages(ALL_APIS)) writeFileSync(`docs/api/${name}`, text);
