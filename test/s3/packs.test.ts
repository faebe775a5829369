import { openS3Packs } from "../../src/storage/s3/packs.js";
import { describePackStore } from "../storage/pack-store.suite.js";
import { startSeaweed } from "./seaweed.js";

const { endpoint, env } = await startSeaweed();
let places = 0;
describePackStore("S3", () => openS3Packs.bind(null, { url: `${endpoint}/lab/${places++}` }, { cacheBytes: 0, env }));
