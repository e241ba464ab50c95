#!/bin/sh
# ssh runs this for each of its questions. It answers with the movefile's password only when the
# login that the password belongs to is asked for, and passes every other question to the terminal.
case $1 in
  "$WORDMOVE_SSH_LOGIN's password"* | "($WORDMOVE_SSH_LOGIN) "*[Pp]assword* | [Pp]assword:*)
    cat <<END
$WORDMOVE_SSH_PASSWORD
END
    exit
    ;;
esac

(: </dev/tty) 2>/dev/null || exit 1
printf '%s' "$1" >/dev/tty
case $1 in
  *yes/no* | *"'yes'"*) ;;
  *)
    trap 'stty echo </dev/tty; echo >/dev/tty' EXIT
    trap 'exit 1' INT TERM
    stty -echo </dev/tty
    ;;
esac
head -n 1 </dev/tty
