// The passwords in a configuration file.
const STRING = String.raw`"""[^]*?"{3,5}|'''[^]*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'`;
const SETTING = new RegExp(String.raw`(password["']?\s*=\s*)(?:${STRING})`, "gi");
const STRING_OR_COMMENT = new RegExp(`${STRING}|#.*`, "g");

/** Those of settings and of databases' URLs, also on lines that are commented out. */
export function withoutPasswords(toml: string): string {
  return toml
    .replaceAll(STRING_OR_COMMENT, (text) =>
      text
        .replace(/(postgres(?:ql)?:\/\/[^:/]*:)[^]*@/i, "$1(hidden)@")
        .replaceAll(/([?&]\w*password=)[^&]*?(?=&|["']*$)/gi, "$1(hidden)"),
    )
    .replaceAll(SETTING, '$1"(hidden)"');
}
