export { dealAnnotations } from "./deal.js";
export { writeAnnotationShard } from "./write-shard.js";
