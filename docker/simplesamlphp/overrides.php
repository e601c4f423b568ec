<?php

// Included at the end of Debian's config.php; whatever is not named keeps its default.

declare(strict_types=1);

$config = array_replace($config, [
    'baseurlpath' => getenv('BASE_URL') . '/simplesaml/',
    'certdir' => '/var/lib/samlspec/',
    'secretsalt' => getenv('SECRET_SALT'),
    'auth.adminpassword' => getenv('ADMIN_PASSWORD'),
    'logging.handler' => 'stderr',

    'enable.saml20-idp' => true,
    'module.enable' => ['core' => true, 'exampleauth' => true, 'saml' => true],

    // Artifacts are resolved without a cookie, so a PHP session cannot hold them.
    'store.type' => 'sql',
    'store.sql.dsn' => 'sqlite:/var/lib/samlspec/store.sqlite',

    'session.cookie.secure' => str_starts_with((string) getenv('BASE_URL'), 'https:'),
    // Its default is None, which browsers take only on a Secure cookie.
    'session.cookie.samesite' => str_starts_with((string) getenv('BASE_URL'), 'https:') ? 'None' : null,
    // Cookies ignore the port, so each peer on one host needs names of its own.
    'session.cookie.name' => 'simplesamlphp_idp_session',
    'session.authtoken.cookiename' => 'simplesamlphp_idp_token',
]);
