// The passwords in a configuration file.
const STRING = String.raw`"""[^]*?"{3,5}|'''[^]*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'`;
const SETTING = new RegExp(String.raw`((?:password|secret|secret_?key|token)["']?\s*=\s*)(?:${STRING})`, "gi");
const STRING_OR_COMMENT = new RegExp(`${STRING}|#.*`, "g");

/** Those of settings and of URLs, also on lines that are commented out. */
export function withoutPasswords(toml: string): string {
  return toml
    .replaceAll(STRING_OR_COMMENT, (text) =>
      text
        .replace(/(postgres(?:ql)?:\/\/[^:/]*:)[^]*@/i, "$1(hidden)@")
        .replaceAll(/(https?:\/\/[^:/\s]*:)[^/\s]*@/gi, "$1(hidden)@")
        .replace(/^(#.*?(?:PASSWORD|SECRET|TOKEN)\w*=).*/, "$1(hidden)")
        .replaceAll(/([?&]\w*(?:password|secret|token)=)[^&]*?(?=&|["']*$)/gi, "$1(hidden)"),
    )
    .replaceAll(SETTING, '$1"(hidden)"');
}
