// A real S3 store on loopback. It is stopped after the file's last test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AwsClient } from "aws4fetch";
import { atEnd, freshFolder } from "../support/folders.js";
import { freePorts } from "../support/ports.js";

const KEYS = { accessKeyId: "tester", secretAccessKey: "not-for-any-message" };
const IDENTITIES = [
  {
    name: "tester",
    credentials: [{ accessKey: KEYS.accessKeyId, secretKey: KEYS.secretAccessKey }],
    actions: ["Admin"],
  },
  { name: "anonymous", actions: ["Read:open", "List:open"] },
];

/** It has the buckets `lab` and `open`. Anyone may read the second. Gives the variables that lead to it. */
export async function startSeaweed() {
  if (!process.env.WEED) throw new Error("set WEED to SeaweedFS's program, as `.ci/run s3` does");
  const [folder, ports] = [freshFolder(), await freePorts(8)];
  writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities: IDENTITIES }));
  const flags = [
    ...["master", "volume", "filer", "s3"].flatMap((role, at) => [
      `-${role}.port=${ports[2 * at]}`,
      `-${role}.port.grpc=${ports[2 * at + 1]}`,
    ]),
    ...[
      "-ip=127.0.0.1",
      "-ip.bind=127.0.0.1",
      "-s3.ip.bind=127.0.0.1",
      "-master.telemetry=false",
      "-master.peers=none",
    ],
    ...[
      "-s3",
      "-s3.config=s3.json",
      "-s3.port.iceberg=0",
      "-dir=.",
      "-master.volumeSizeLimitMB=256",
      "-volume.max=100",
    ],
    ...["-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock", "-volume.minFreeSpace=0"],
  ];
  const log = openSync(join(folder, "log"), "w");
  const weed = spawn(process.env.WEED, ["server", ...flags], { cwd: folder, stdio: ["ignore", log, log] });
  const ended = once(weed, "close");
  const said = () => readFileSync(join(folder, "log"), "utf8");
  atEnd(async () => {
    weed.kill("SIGKILL");
    await ended;
    for (const [, socket] of said().matchAll(/listening on Unix socket (\S+)/g)) rmSync(socket, { force: true });
  });

  const endpoint = `http://127.0.0.1:${ports[6]}`;
  const client = new AwsClient({ ...KEYS, service: "s3", retries: 0 });
  const put = (path: string, body?: string) =>
    client.fetch(`${endpoint}/${path}`, { method: "PUT", body }).then(
      ({ ok, status }) => ok || status === 409,
      () => false,
    );
  const isUp = async () =>
    said().includes("S3 API Server") && (await put("lab")) && (await put("open")) && (await put("lab/up", "up"));
  for (const deadline = Date.now() + 120_000; !(await isUp());) {
    if (weed.exitCode !== null || Date.now() > deadline) throw new Error(said());
    await sleep(200);
  }
  const env = {
    HOME: folder,
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
  };
  return { endpoint, env, client };
}
