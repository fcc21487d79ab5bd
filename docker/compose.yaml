# The leg's graph in a container. It starts disarmed:
#   RIG=my_leg.yaml docker compose -f docker/compose.yaml up
#   docker compose -f docker/compose.yaml exec leg /opt/myostride/docker/entrypoint.sh myostride arm
services:
  leg:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: myostride
    command:
      - ros2
      - launch
      - myostride_bringup
      - prosthesis.launch.py
      - config:=${RIG:?name a rig, or a rig file in the data folder}
    # Keep the devices that your rig names, and remove the others.
    devices:
      - /dev/fdcanusb
      - /dev/serial/by-id/EMG-BOARD
      - /dev/spidev1.0
      - /dev/i2c-1
    # The graph listens on 127.0.0.1 only, which this shares with the host's console and tools.
    network_mode: host
    volumes:
      - ${DATA:-../data}:/data  # rig files, wearers' profiles and bags
    init: true
    restart: unless-stopped
    stop_grace_period: 20s
    ulimits:
      rtprio: 20
