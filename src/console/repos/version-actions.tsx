// Commit, new version, branch, tag and merge. Each asks in a dialog, which shows the server's reason if it is refused.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { RepoInfo, VersionInfo } from "../../client/answers.js";
import { goTo } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { ancestryOf } from "../history/ancestry.js";
import { Dialog } from "../ui/dialog.js";
import { useKeys } from "../ui/keys.js";
import { tell } from "../ui/notices.js";
import { shortUuid, versionText } from "../ui/words.js";
import { isTag } from "./dag-layout.js";

interface Action {
  readonly title: string;
  readonly shortcut: string;
  readonly explanation: string;
  /** Why it cannot be done to this version. */
  readonly obstacle: string | false;
  readonly fields: VNode;
  readonly perform: (fields: Readonly<Record<string, string>>) => Promise<void>;
}

function NoteField({ note = "" }: { note?: string }): VNode {
  return (
    <label class="field">
      Note
      <textarea name="note" rows={3} defaultValue={note} />
    </label>
  );
}

function NameField(): VNode {
  return (
    <label class="field">
      Name
      <input name="name" required autocomplete="off" />
    </label>
  );
}

function PartnerField({ partners }: { partners: readonly VersionInfo[] }): VNode {
  return (
    <label class="field">
      With
      <select name="partner">
        {partners.map((partner) => (
          <option key={partner.UUID} value={partner.UUID}>
            {versionText(partner)}
          </option>
        ))}
      </select>
    </label>
  );
}

/** The committed versions that have something which this one lacks, newest first. */
function partnersOf(repo: RepoInfo, node: VersionInfo): VersionInfo[] {
  const included = new Set(ancestryOf(repo, node).map(({ UUID }) => UUID));
  return Object.values(repo.DAG.Nodes)
    .filter((other) => other.Locked && !included.has(other.UUID) && !isTag(other))
    .sort((a, b) => b.VersionID - a.VersionID);
}

function actionsOn(repo: RepoInfo, node: VersionInfo): Action[] {
  const [version, partners] = [versionAt(node.UUID), partnersOf(repo, node)];
  const uncommitted = !node.Locked && "Commit this version first";
  const goesOn = Object.values(repo.DAG.Nodes).some(
    ({ Branch, VersionID }) => Branch === node.Branch && VersionID > node.VersionID,
  );
  const open = (uuid: string): void => goTo("versions", { uuid });
  return [
    {
      title: "Commit",
      shortcut: "c",
      explanation: "A committed version can no longer be changed. Work goes on in a new version or a branch.",
      obstacle: node.Locked && "It is already committed",
      fields: <NoteField note={node.Note} />,
      perform: ({ note }) => version.commit(note),
    },
    {
      title: "New version",
      shortcut: "n",
      explanation: `Continues ${node.Branch || "master"} with a version that is open for edits.`,
      obstacle: uncommitted || (goesOn && "Its branch already goes on; start another"),
      fields: <NoteField />,
      perform: async ({ note }) => open(await version.createChild({ note })),
    },
    {
      title: "Branch",
      shortcut: "b",
      explanation: "Starts a separate line of edits from here, which can be merged later.",
      obstacle: uncommitted,
      fields: (
        <>
          <NameField />
          <NoteField />
        </>
      ),
      perform: async ({ name, note }) => open(await version.createChild({ branch: name.trim(), note })),
    },
    {
      title: "Tag",
      shortcut: "t",
      explanation: "A tag is a lasting name, which can stand wherever a UUID can.",
      obstacle: uncommitted,
      fields: <NameField />,
      perform: async ({ name }) => tell(`Tagged as ${await version.tag(name.trim())}.`),
    },
    {
      title: "Merge",
      shortcut: "m",
      explanation: "Makes a version with the edits of both. It is refused if they have changed the same thing.",
      obstacle: uncommitted || (partners.length === 0 && "It already includes every committed version"),
      fields: (
        <>
          <PartnerField partners={partners} />
          <NoteField />
        </>
      ),
      perform: async ({ partner, note }) => open(await version.repo.merge([node.UUID, partner], note)),
    },
  ];
}

export function VersionActions({ repo, node }: { repo: RepoInfo; node: VersionInfo }): VNode {
  const [asked, ask] = useState<Action>();
  const actions = actionsOn(repo, node);
  useKeys(Object.fromEntries(actions.map((action) => [action.shortcut, !action.obstacle && (() => ask(action))])));
  return (
    <div class="row">
      {actions.map((action) => (
        <button
          key={action.title}
          class={action === actions.find(({ obstacle }) => !obstacle) ? "primary" : ""}
          disabled={!!action.obstacle}
          title={action.obstacle || action.explanation}
          aria-keyshortcuts={action.shortcut}
          onClick={() => ask(action)}
        >
          {action.title} <kbd aria-hidden="true">{action.shortcut}</kbd>
        </button>
      ))}
      {asked && (
        <Dialog
          key={asked.title}
          title={`${asked.title}: ${shortUuid(node.UUID)}`}
          action={asked.title}
          onSubmit={asked.perform}
          onClose={() => ask((current) => (current === asked ? undefined : current))}
        >
          <p class="muted">{asked.explanation}</p>
          {asked.fields}
        </Dialog>
      )}
    </div>
  );
}
