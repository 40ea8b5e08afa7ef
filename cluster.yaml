# An autoscaling Ray cluster on AWS: a small head that only drives, and spot workers on demand.
# Fill in the image and the security group, then:
#
#   simctl bundle                 # again after any change to simctl or its packages
#   ray up cluster.yaml
#   ray dashboard cluster.yaml    # a tunnel to the Jobs API; leave it open
#   simctl submit SWEEP -o s3://BUCKET/NAME
#   ray down cluster.yaml
#
# docs/clusters.md has the details.

cluster_name: simctl
auth_mode: token

max_workers: 16
upscaling_speed: 4.0
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head

available_node_types:
  head:
    resources: {CPU: 0}    # No trial runs here, so the driver has the machine to itself.
    node_config:
      InstanceType: m7i.xlarge
      # Ubuntu 24.04, whose Python is 3.12. The head starts the workers, and Ray's role for it may
      # not look an image up by name, so give the id that this prints:
      #   aws ssm get-parameter --region us-west-2 --query Parameter.Value --output text --name \
      #     /aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      ImageId: &image ami-REPLACE-ME
      # A group that admits its own members, and SSH from your address alone.
      # Without one, Ray makes a group that opens SSH to everyone.
      SecurityGroupIds: &group [sg-REPLACE-ME]
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100, VolumeType: gp3}}
  spot_worker:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 32}
    node_config:
      InstanceType: c7a.8xlarge
      InstanceMarketOptions: {MarketType: spot}
      ImageId: *image
      SecurityGroupIds: *group
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 50, VolumeType: gp3}}

# Every node installs what `simctl bundle` wrote: your machine's source, and its packages' versions.
file_mounts:
  ~/simctl-bundle: ./simctl-bundle

# These replace Ray's defaults, which would install a nightly Ray.
setup_commands:
  - sudo apt-get update -qq && sudo apt-get install -y -qq python3-venv
  - test -d ~/venv || (python3 -m venv ~/venv && echo 'export PATH=~/venv/bin:$PATH' >> ~/.bashrc)
  # pip would keep other source that has the same version number.
  - ~/venv/bin/pip uninstall --quiet --yes simctl
  - cd ~/simctl-bundle && ~/venv/bin/pip install --quiet -r requirements.txt boto3
head_setup_commands: []
worker_setup_commands: []

# The Jobs API listens on the head's loopback, and is reached through SSH.
# The threshold keeps the processes of encode tasks alive from one task to the next.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --system-config='{"idle_worker_killing_time_threshold_ms": 120000}'
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
