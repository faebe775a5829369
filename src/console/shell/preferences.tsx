import type { VNode } from "preact";
import { adminToken, theme, userName } from "../core/preferences.js";
import { access } from "../core/session.js";
import { Dialog } from "../ui/dialog.js";

function save(fields: Readonly<Record<string, string>>): void {
  theme.value = fields.theme;
  if (!access.value.Required) [userName.value, adminToken.value] = [fields.user.trim(), fields.token];
}

export function Preferences({ onClose }: { onClose: () => void }): VNode {
  // A login gives both the name and the role.
  const isOpen = !access.value.Required;
  return (
    <Dialog title="Preferences" action="Save" onSubmit={save} onClose={onClose}>
      {isOpen && (
        <label class="field">
          Your name, which is logged with your edits
          <input name="user" defaultValue={userName.value} />
        </label>
      )}
      <label class="field">
        Colours
        <select name="theme">
          {Object.entries({ "": "As the system", light: "Light", dark: "Dark" }).map(([value, title]) => (
            <option key={value} value={value} selected={value === theme.value}>
              {title}
            </option>
          ))}
        </select>
      </label>
      {isOpen && (
        <label class="field">
          The admin token, if the server has one. Only this tab keeps it.
          <input name="token" type="password" autocomplete="off" defaultValue={adminToken.value} />
        </label>
      )}
    </Dialog>
  );
}
