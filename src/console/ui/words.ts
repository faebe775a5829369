// How figures and names are written.
import type { VersionInfo } from "../../client/answers.js";

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

export function countText(count: number): string {
  return count.toLocaleString("en-US");
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${countText(count)} ${count === 1 ? noun : plural}`;
}

export function bytesText(bytes: number): string {
  const unit = Math.min(BYTE_UNITS.length - 1, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  const value = bytes / 1024 ** unit;
  return `${value.toFixed(unit > 0 && value < 10 ? 1 : 0)} ${BYTE_UNITS[unit]}`;
}

export function timeText(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export function shortUuid(uuid: string): string {
  return /^[\da-f]{32}$/.test(uuid) ? uuid.slice(0, 8) : uuid;
}

export function versionText({ UUID, Branch, Note }: VersionInfo): string {
  return [shortUuid(UUID), Branch || "master", Note.slice(0, 40)].filter(Boolean).join(" · ");
}
