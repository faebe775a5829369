import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { userName } from "../core/preferences.js";
import type { Place } from "../core/repo.js";
import { goTo, hrefOf, route, type Params } from "../core/route.js";
import { access, holds } from "../core/session.js";
import icon from "../style/icon.svg";
import { shortUuid, versionText } from "../ui/words.js";
import { LoginButton } from "./login.js";
import { Preferences } from "./preferences.js";
import { SERVER_VIEWS, viewsOf } from "./views.js";

function Tab({ name, title, params }: { name: string; title: string; params?: Params }): VNode {
  return (
    <a href={hrefOf(name, params)} aria-current={route.value.view === name ? "page" : undefined}>
      {title}
    </a>
  );
}

function RepoBar({ place: { repo, node, moment, here } }: { place: Place }): VNode {
  const { view, params } = route.value;
  const views = viewsOf(repo);
  return (
    <>
      <strong class="alias">{repo.Alias || shortUuid(repo.Root)}</strong>
      <select
        aria-label="Version"
        value={node.UUID}
        onChange={({ currentTarget }) => goTo(view, { ...params, uuid: currentTarget.value, at: undefined })}
      >
        {Object.values(repo.DAG.Nodes)
          .sort((a, b) => b.VersionID - a.VersionID)
          .map((each) => (
            <option key={each.UUID} value={each.UUID}>
              {versionText(each)}
            </option>
          ))}
      </select>
      {moment === undefined ? (
        <span class={node.Locked ? "badge" : "badge open"}>{node.Locked ? "committed" : "open"}</span>
      ) : (
        <a
          class="badge past"
          href={hrefOf(view, { ...params, at: undefined })}
          title={`At mutation ${moment}. Back to the present`}
        >
          past ×
        </a>
      )}
      <nav aria-label="This repo">
        {views.map(([name, { title }]) => (
          <Tab key={name} name={name} title={title} params={{ ...here, name: params.name, bodies: params.bodies }} />
        ))}
      </nav>
    </>
  );
}

export function Header({ place }: { place?: Place }): VNode {
  const [isChoosing, setChoosing] = useState(false);
  return (
    <header class="top">
      <a class="brand" href={hrefOf("")}>
        <img src={icon} alt="" />
        labelvault
      </a>
      {place && <RepoBar place={place} />}
      <nav class="general" aria-label="The server">
        {[...SERVER_VIEWS]
          .filter(([, { isPrivate }]) => !isPrivate || holds("read"))
          .map(([name, { title }]) => (
            <Tab key={name} name={name} title={title} />
          ))}
      </nav>
      <button class="user" onClick={() => setChoosing(true)}>
        {(access.value.Required ? access.value.Bearer?.User : userName.value) || "Preferences"}
      </button>
      <LoginButton />
      {isChoosing && <Preferences onClose={() => setChoosing(false)} />}
    </header>
  );
}
