// A password typed without percent-encoding may hold anything, so it runs to the last "@",
// unless that belongs to a query parameter after `host:port/database`.
const USER_AND_PASSWORD = /^((?:[a-z][\w+.-]*:\/+)?[^:/?]*):(?!\/\/|\d+\/[^@?]*\?[^@]*=)(.*)@/is;
const PASSWORD_PARAMETER = /(?<=[?&\s]|^)(?:ssl)?password\s*=[^&]*&?/gi;

const withoutPasswordParameters = (url: string): string =>
  url.replaceAll(PASSWORD_PARAMETER, "").replace(/[?&]$/, "");

/** A database URL without its password, fit to be shown or stored. It need not be well formed. */
export function redactUrl(url: string): string {
  return withoutPasswordParameters(url).replace(USER_AND_PASSWORD, "$1@");
}

/** Whether a URL parser would take part of the password for a host, port or database. */
export function hasUnescapedPassword(url: string): boolean {
  return /[/?#]/.test(USER_AND_PASSWORD.exec(withoutPasswordParameters(url))?.[2] ?? "");
}
