# Copy this file to movefile.yml in your project. docs/movefile.md describes every key.
#
# Keep passwords in a .env file beside it, out of version control:
#   LOCAL_DB_PASSWORD='...'
#   STAGING_DB_PASSWORD='...'
#   PRODUCTION_DB_PASSWORD='...'

global:
  sql_adapter: wpcli # leaves the guid column alone; "default" rewrites it too

local:
  vhost: http://example.test
  wordpress_path: /home/you/sites/example # an absolute path
  database:
    name: example
    user: root
    password: <%= ENV.fetch('LOCAL_DB_PASSWORD', '') %>
    host: 127.0.0.1
    # port: 3306
    # socket: /tmp/mysql.sock
  # safe_copy: true # masks customers and stops mail: docs/safe-copy.md

staging:
  vhost: https://staging.example.com
  wordpress_path: /var/www/staging
  database:
    name: staging
    user: staging
    password: <%= ENV['STAGING_DB_PASSWORD'] %>
    host: localhost # as the server sees it
    # mysqldump_options: --ignore-table=staging.wp_big_log
  ssh:
    host: staging.example.com # or an alias from ~/.ssh/config
    user: deploy
    # port: 22
    # keys: [~/.ssh/id_ed25519]
    # rsync_options: --chmod=D755,F644
    # gateway: { host: bastion.example.com, user: deploy }

  # backup_dir: local # for a host that forgets files outside the site

  # rsync patterns, relative to wordpress_path. What they match is neither copied nor deleted.
  exclude: &exclude
    - wp-config.php
    - /.htaccess
    - .git/
    - node_modules/
    - wp-content/uploads/cache/

  # paths: # only where they are not WordPress's usual ones
  #   wp_content: app
  #   uploads: app/media

  # hooks:
  #   push:
  #     before:
  #       - { command: npm run build, where: local }
  #     after:
  #       - { command: wp cache flush, where: remote, raise: false }

production:
  vhost: https://www.example.com
  wordpress_path: /var/www/production
  database:
    name: production
    user: production
    password: <%= ENV['PRODUCTION_DB_PASSWORD'] %>
  ssh:
    host: www.example.com
    user: deploy
  exclude: *exclude

  # A run that breaks the home page or the login page is undone.
  # verify: { rollback: true }

  # Live orders, comments and media must not be overwritten from a laptop.
  forbid:
    push:
      db: true
      uploads: true
