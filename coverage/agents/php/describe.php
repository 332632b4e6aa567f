<?php

// Prints the functions of the files named on standard input, and their statements for the case that pcov never
// sees them. It only reads their tokens.

const NO_CODE = [T_WHITESPACE, T_COMMENT, T_DOC_COMMENT, T_OPEN_TAG, T_CLOSE_TAG, T_INLINE_HTML];
const DECLARATIONS = [
    T_NAMESPACE, T_USE, T_DECLARE, T_CLASS, T_INTERFACE, T_TRAIT, T_ABSTRACT, T_FINAL, T_FUNCTION, T_ELSE, T_TRY,
];

/** @return array<array{int|string, string, int}> The kind, text and line of each token that is code. */
function code_tokens(string $source): array
{
    $line = 1;
    $tokens = [];
    foreach (token_get_all($source) as $token) {
        [$kind, $text] = is_array($token) ? $token : [$token, $token];
        if ($kind === T_CLOSE_TAG || !in_array($kind, NO_CODE, true)) {
            $tokens[] = [$kind === T_CLOSE_TAG ? ';' : $kind, $text, $line];
        }
        $line += substr_count($text, "\n");
    }
    return $tokens;
}

function describe(string $path, array $tokens): void
{
    // Each open brace, with the class or function that it begins.
    $blocks = [[]];
    $pending = [];
    $statements = [];
    $previous = ';';
    foreach ($tokens as $index => [$kind, $text, $line]) {
        $block = end($blocks);
        $isStart = in_array($previous, [';', '{', '}'], true) && !in_array($kind, [';', '{', '}', ')', ','], true);
        if ($isStart && !isset($block['class']) && !in_array($kind, DECLARATIONS, true)) {
            $statements[$line] = $line;
        }
        $isType = in_array($kind, [T_CLASS, T_INTERFACE, T_TRAIT], true) || (defined('T_ENUM') && $kind === T_ENUM);
        $next = $tokens[$index + (($tokens[$index + 1][1] ?? '') === '&' ? 2 : 1)] ?? ['', ''];
        if ($isType && $previous !== T_DOUBLE_COLON) {
            $pending = ['class' => $next[0] === T_STRING ? $next[1] : 'class'];
        } elseif ($kind === T_FUNCTION && $previous !== T_USE) {
            $name = $next[0] === '(' ? '(anonymous)' : (isset($block['class']) ? "$block[class]::" : '') . $next[1];
            $pending = ['function' => $name, 'first' => $line];
        } elseif ($kind === ';') {
            $pending = [];
        } elseif (in_array($kind, ['{', T_CURLY_OPEN, T_DOLLAR_OPEN_CURLY_BRACES], true)) {
            $blocks[] = $pending + ['body' => $next[2] ?? $line, 'isEmpty' => $next[0] === '}'];
            $pending = [];
        } elseif ($kind === '}' && count($blocks) > 1) {
            array_pop($blocks);
            // Only a line of its own tells that a function was entered.
            if (isset($block['function']) && $block['body'] > $block['first'] && !$block['isEmpty']) {
                echo "function\t$path\t$block[first]\t$line\t$block[body]\t$block[function]\n";
            }
        }
        $previous = $kind;
    }
    echo "statements\t$path\t", implode(',', $statements), "\n";
}

foreach (explode("\n", stream_get_contents(STDIN)) as $path) {
    if (is_readable($path)) {
        describe($path, code_tokens(file_get_contents($path)));
    }
}
