import type { DataType } from "../data-type.js";

export const IMAGE_TYPES: readonly DataType[] = [];
